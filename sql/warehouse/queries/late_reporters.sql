-- Funds that are behind, but not yet counted as dead.
select series_id, name, manager, last_month, months_stale
from funds
where status = 'stale' and role != 'portfolio'
    and fund_group not in (select fund_group from funds where status = 'live')
qualify row_number() over (partition by fund_group order by is_primary desc, series_id) = 1
order by months_stale desc, series_id
