-- The newest master that has a field decides it; where it is blank, a file of returns may.
select
    series_id,
    field,
    coalesce(max(value) filter (from_master), max(value) filter (not from_master)) as value
from {attributes}
group by series_id, field
