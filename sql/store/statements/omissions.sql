-- Each month in force that a later delivery leaves out from the middle of its series.
with gapped as (
    from spans
    join in_force(null) using (delivery_id)
    where n_values <= date_diff('month', first_month, last_month)
),
given as (
    select
        series_id,
        month,
        max(precedence) as precedence,
        list(delivery_id order by delivery_id) as given_by
    from observations_in_force(null)
    semi join gapped using (series_id)
    group by series_id, month
),
lacking as (
    select series_id, month, given_by, gapped.delivery_id, gapped.precedence
    from given
    join gapped using (series_id)
    where gapped.precedence > given.precedence and month between first_month and last_month
)
select series_id, month, given_by, arg_max(delivery_id, precedence) as delivery_id
from lacking
anti join observations using (delivery_id, series_id, month)
group by all
order by series_id, month
