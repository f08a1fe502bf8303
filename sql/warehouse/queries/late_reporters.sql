-- Funds that are behind, but not yet counted as dead.
select series_id, name, manager, last_month, months_stale
from funds
where status = 'stale' and role != 'portfolio'
order by months_stale desc, series_id
