-- A vendor's next file repeats most of its last one's issues; the newest stands for them all.
select series_id, month, kind, detail, max(delivery_id) as delivery_id
from issues
semi join in_force(null) using (delivery_id)
group by all
order by delivery_id, series_id, month, kind, detail
