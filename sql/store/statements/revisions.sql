-- Each return that was changed when it was old, by more than rounding to a basis point can explain.
-- It was old if the data had moved on by over three months, or if it had been known for that long.
-- The day of receipt alone would make every month old in files that were loaded years late.
with changed as (
    select series_id, month
    from observations_in_force($known_at)
    where role in ('fund', 'index')
    group by series_id, month
    having max(ret) - min(ret) > 1e-12
),
reach as (
    select delivery_id, max(max(last_month)) over (partition by role order by precedence) as newest
    from spans_in_force($known_at)
    group by delivery_id, role, precedence
),
readings as (
    select
        series_id,
        month,
        precedence,
        ret,
        lag(ret) over earlier as old_ret,
        date_diff('month', month, newest) > 3
            or received > first(received) over earlier + interval 3 month as is_old
    from observations_in_force($known_at)
    semi join changed using (series_id, month)
    join reach using (delivery_id)
    window earlier as (partition by series_id, month order by precedence)
),
changes as (
    select
        series_id,
        month,
        arg_min(old_ret, precedence) filter (is_old) as old_ret,
        arg_max(ret, precedence) as new_ret
    from readings
    group by series_id, month
)
from changes where abs(new_ret - old_ret) > 0.0000501 order by series_id, month
