-- Each month in force that a later delivery leaves out: from the middle of its series, or from the
-- end, where the delivery has all of the series' history before it.
with later as (
    select
        *,
        first_month <= min(first_month) over own and last_month < max(last_month) over own
            and n_values > 1 as ends_early
    from spans
    join in_force(null) using (delivery_id)
    join delivery_feeds() using (delivery_id)
    window own as (partition by feed, series_id order by precedence)
    qualify ends_early or n_values <= date_diff('month', first_month, last_month)
),
lacking as (
    select series_id, month, later.delivery_id, later.precedence
    from {returns}
    join in_force(null) as given using (delivery_id)
    join later using (series_id)
    where later.precedence > given.precedence
        and month >= first_month
        and (month <= last_month or ends_early)
),
-- A delivery did not leave out a month that was retracted from it, or that we left out.
omitted as (
    select series_id, month, arg_max(delivery_id, precedence) as delivery_id
    from lacking
    anti join observations using (delivery_id, series_id, month)
    anti join issues using (delivery_id, series_id, month)
    group by series_id, month
)
select series_id, month, list(given.delivery_id order by given.delivery_id) as given_by, omitted.delivery_id
from observations_in_force(null) as given
join omitted using (series_id, month)
group by series_id, month, omitted.delivery_id
order by series_id, month
