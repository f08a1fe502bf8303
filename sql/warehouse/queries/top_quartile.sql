-- Funds in the top quartile on Sharpe, Calmar and AIRAP at once, over 36 months.
select series_id, name, strategy, min(percentile) as lowest_percentile
from ranks
join funds using (series_id, role)
where role = 'fund' and window_name = '36m' and peer_group = 'all' and percentile >= 75
    and measure in ('sharpe_ratio', 'calmar_ratio', 'airap')
group by all
having count(*) = 3
order by lowest_percentile desc, series_id
