-- The current returns of the series in `incoming`.
select series_id, month, arg_max(ret, precedence) as ret
from observations
join in_force(null) using (delivery_id)
semi join incoming using (series_id)
group by series_id, month
