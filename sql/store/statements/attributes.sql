-- The newest master that has a field decides it; where it is blank, a file of returns may.
select
    series_id,
    field,
    coalesce(
        arg_max_null(value, precedence) filter (from_master),
        arg_max(value, precedence) filter (not from_master)
    ) as value
from attributes_in_force($known_at)
group by series_id, field
