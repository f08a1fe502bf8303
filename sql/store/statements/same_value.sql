-- The deliveries that count and have the same return for a series and month as one of them.
select delivery_id
from observations_in_force(null)
where series_id = $series_id and month = $month and abs(ret - (
    select any_value(ret) from observations
    where delivery_id = $delivery_id and series_id = $series_id and month = $month
)) <= $rounding
order by delivery_id
