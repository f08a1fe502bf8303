-- Each id that returns or a master use, and the last delivery of either kind that had it.
with with_returns as (
    select
        series_id,
        arg_max(role, precedence) as role,
        max(last_month) as last_month,
        arg_max(delivery_id, precedence) as returns_delivery
    from spans_in_force(null)
    group by series_id
),
described as (
    select
        series_id,
        arg_min(value, from_master) filter (field = 'name') as name,
        any_value(value) filter (field = 'manager' and not from_master) as manager,
        max(delivery_id) filter (from_master) as master_delivery
    from {attributes}
    group by series_id
)
from with_returns full join described using (series_id)
