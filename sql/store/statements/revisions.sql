-- Each return that was changed when it was old, by more than rounding to a basis point can explain.
-- It was old if the data had moved on by over three months, or if it had been known for that long.
-- The day of receipt alone would make every month old in files that were loaded years late.
with reach as (
    select
        delivery_id,
        precedence,
        received,
        max(max(last_month)) over (partition by role order by precedence) as newest
    from spans_in_force($known_at)
    where role in ('fund', 'index')
    group by delivery_id, role, precedence, received
),
changes as (
    select
        series_id,
        month,
        arg_min(old_ret, precedence) filter (
            date_diff('month', month, newest) > 3 or received > first_received + interval 3 month
        ) as old_ret,
        arg_max(new_ret, precedence) as new_ret
    from {changes}
    join reach using (delivery_id)
    group by series_id, month
)
from changes where abs(new_ret - old_ret) > 0.0000501 order by series_id, month
