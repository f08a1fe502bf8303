-- The current role and source of each of the series in `incoming`, as they would be without some deliveries.
select
    series_id,
    arg_max(spans.role, precedence) as role,
    arg_max(coalesce(options ->> 'source', ''), precedence) as source
from spans_in_force(null) as spans
join deliveries using (delivery_id)
semi join incoming using (series_id)
where not list_contains($without::integer[], delivery_id)
group by series_id
