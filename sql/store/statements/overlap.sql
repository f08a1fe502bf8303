-- The current returns of the series in `incoming`, as they would be without one delivery.
select series_id, month, arg_max(ret, precedence) as ret
from readings(null, $upto)
semi join incoming using (series_id)
where delivery_id is distinct from $without
group by series_id, month
