-- Each fund's rank on 36-month Sharpe in every month that has been scored.
select
    series_id,
    fund_group,
    as_of,
    sharpe_ratio,
    rank() over (partition by as_of order by round(sharpe_ratio, 10) desc) as rank,
    count(*) over (partition by as_of) as peer_count
from score_history
where role = 'fund' and is_primary and window_name = '36m' and sharpe_ratio is not null
    and window_end = as_of and n_missing_months = 0
order by fund_group, as_of
