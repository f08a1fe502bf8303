-- Each value that replaced another. The first step spares the window all that never changed.
with changed as (
    select series_id, month
    from observations_in_force(null)
    group by series_id, month
    having max(ret) - min(ret) > 1e-12
)
select
    series_id,
    month,
    lag(ret) over earlier as old_ret,
    ret as new_ret,
    lag(delivery_id) over earlier as old_delivery_id,
    delivery_id,
    lag(received) over earlier as old_received,
    received
from observations_in_force(null)
semi join changed using (series_id, month)
window earlier as (partition by series_id, month order by precedence)
qualify abs(new_ret - old_ret) > 1e-12
order by series_id, month, precedence
