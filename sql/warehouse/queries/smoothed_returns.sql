-- Funds with significant autocorrelation, and their Sharpe ratios once it is taken out.
select
    series_id,
    reported.name,
    reported.autocorrelation,
    reported.sharpe_ratio,
    unsmoothed.sharpe_ratio as unsmoothed_sharpe_ratio
from scores as reported
join scores_unsmoothed as unsmoothed using (series_id, window_name)
where window_name = 'itd' and reported.ljung_box_p < 0.05 and unsmoothing_rho is not null
    and reported.is_primary
order by reported.autocorrelation desc, series_id
