-- The current role and source of each of the series in `incoming`, as they would be without some deliveries.
select
    series_id,
    arg_max(spans.role, precedence) as role,
    arg_max(coalesce(options ->> 'source', ''), precedence) as source
from (
    select delivery_id, series_id, role, precedence from spans_in_force(null)
    union all
    -- A portfolio gives way to a series of its name.
    select distinct delivery_id, portfolio, role, 0 from weights_in_force(null)
) as spans
join deliveries using (delivery_id)
semi join incoming using (series_id)
where not list_contains($without::integer[], delivery_id)
group by series_id
