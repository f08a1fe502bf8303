-- The retracted returns of the series in `incoming`. `is_whole` marks those of a whole delivery.
with whole as (
    select delivery_id
    from deliveries
    semi join retractions using (delivery_id)
    where role = $role and arrival_id <> $arrival_id
        and delivery_id in (select max(delivery_id) from deliveries group by arrival_id)
),
parts as (from partial_retractions semi join in_force(null) using (delivery_id)),
found as (
    select series_id, month, ret, delivery_id, true as is_whole
    from observations
    semi join whole using (delivery_id)
    union all
    select given.series_id, given.month, ret, delivery_id, false
    from observations as given
    join parts using (delivery_id)
    where coalesce(parts.series_id = given.series_id, true)
        and coalesce(parts.month = given.month, true)
)
from found semi join incoming using (series_id)
