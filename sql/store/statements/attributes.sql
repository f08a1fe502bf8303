-- The newest master that has a field decides it; where it is blank, a file of returns may.
select
    series_id,
    field,
    coalesce(
        arg_max_null(value, precedence) filter (role = 'master'),
        arg_max(value, precedence) filter (role <> 'master')
    ) as value
from attributes
join in_force($known_at) using (delivery_id)
group by series_id, field
