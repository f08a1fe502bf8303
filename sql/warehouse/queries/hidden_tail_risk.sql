-- Funds that rank at least 10 points lower once skew and fat tails count, over 60 months.
select
    series_id,
    max(percentile) filter (measure = 'sharpe_ratio') as sharpe_percentile,
    max(percentile) filter (measure = 'modified_sharpe_975') as modified_percentile
from ranks
where role = 'fund' and window_name = '60m' and peer_group = 'all'
group by series_id
having sharpe_percentile - modified_percentile >= 10
order by sharpe_percentile - modified_percentile desc, series_id
