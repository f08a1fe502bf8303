-- Surviving funds that are below their peak, and the gain that each needs to regain it.
select series_id, name, current_drawdown, 1 / (1 - current_drawdown) - 1 as gain_needed
from scores
where role = 'fund' and is_primary and window_name = 'itd' and is_survivor
    and current_drawdown > 0 and current_drawdown < 1
order by current_drawdown desc, series_id
