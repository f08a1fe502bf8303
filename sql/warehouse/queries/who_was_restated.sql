-- Series whose returns were changed after they were first reported, and which way.
select
    series_id,
    count(*) as n_restatements,
    sum(new_ret - old_ret) as net_change,
    max(abs(new_ret - old_ret)) as largest_change,
    max(received) as last_restated
from restatements
group by series_id
order by largest_change desc, series_id
