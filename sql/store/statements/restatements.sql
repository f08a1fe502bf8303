select series_id, month, old_ret, new_ret, old_delivery_id, changes.delivery_id,
    old.received as old_received, new.received
from {changes} as changes
join in_force(null) as new using (delivery_id)
join deliveries as old on old.delivery_id = old_delivery_id
order by series_id, month, new.precedence
