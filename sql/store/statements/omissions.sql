-- Each month in force that a later delivery leaves out from the middle of its series.
with gapped as (
    from spans
    join in_force(null) using (delivery_id)
    where n_values <= date_diff('month', first_month, last_month)
),
lacking as (
    select series_id, month, gapped.delivery_id, gapped.precedence
    from {returns}
    join in_force(null) as given using (delivery_id)
    join gapped using (series_id)
    where gapped.precedence > given.precedence and month between first_month and last_month
),
-- A delivery from which the month was retracted did not leave it out.
omitted as (
    select series_id, month, arg_max(delivery_id, precedence) as delivery_id
    from lacking
    anti join observations using (delivery_id, series_id, month)
    group by series_id, month
)
select series_id, month, list(given.delivery_id order by given.delivery_id) as given_by, omitted.delivery_id
from observations_in_force(null) as given
join omitted using (series_id, month)
group by series_id, month, omitted.delivery_id
order by series_id, month
