-- Dead funds, newest exit first, with why they left and their last year's return.
select series_id, funds.name, funds.strategy, last_month, funds.exit_reason,
    total_return as last_12m_return
from funds
left join (from scores where window_name = '12m') as last_year using (series_id)
where funds.is_primary and funds.fund_group not in (select fund_group from funds where is_survivor)
order by last_month desc, series_id
