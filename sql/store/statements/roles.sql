-- The current roles of the series in `incoming`, as they would be without some deliveries.
select series_id, arg_max(role, precedence) as role
from spans_in_force(null)
semi join incoming using (series_id)
where not list_contains($without::integer[], delivery_id)
group by series_id
