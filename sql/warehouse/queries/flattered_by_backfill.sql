-- How much of each fund's return since inception comes from months reported after the fact.
select
    series_id,
    reported.name,
    reported.n_backfilled_months,
    reported.annual_return,
    listed.annual_return as listed_annual_return,
    reported.annual_return - listed.annual_return as difference
from scores as reported
join scores_ex_backfill as listed using (series_id, window_name)
where window_name = 'itd' and reported.has_backfill and listed.n_months >= 12
    and reported.is_primary
order by difference desc, series_id
