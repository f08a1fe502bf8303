-- The median fund of each strategy over 36 months, among those that reported the month.
select
    strategy,
    count(*) as n_funds,
    median(annual_return) as annual_return,
    median(volatility) as volatility,
    median(sharpe_ratio) as sharpe_ratio,
    median(max_drawdown) as max_drawdown
from scores
where role = 'fund' and is_primary and window_name = '36m' and window_end = as_of
group by strategy
order by sharpe_ratio desc, strategy
