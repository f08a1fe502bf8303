-- A vendor's next file repeats most of its last one's issues; the newest stands for them all.
-- What was missing or provisional is no issue once a later delivery has brought it.
with parts as (from parts_retracted(null)),
open as (
    select *
    from issues
    join in_force(null) using (delivery_id)
    where not exists (
        from parts
        where parts.delivery_id = issues.delivery_id
            and coalesce(parts.series_id = issues.series_id, parts.series_id is null)
            and coalesce(parts.month = issues.month, parts.month is null)
    )
),
provisional as (
    from open where kind in ('estimate', 'likely_estimate', 'month_left_out', 'skipped_series')
),
overtaken as (
    select provisional.delivery_id, series_id, kind, month
    from provisional
    join deliveries as own using (delivery_id)
    join spans_in_force(null) as later using (series_id)
    where later.precedence > provisional.precedence
        and coalesce(month between later.first_month and later.last_month, true)
        -- Next month's return alone does not bring back a series that was left out.
        and (kind <> 'skipped_series' or later.first_month <= own.last_month)
    union all
    select provisional.delivery_id, series_id, kind, month
    from provisional
    join attributes using (series_id)
    join in_force(null) as later on later.delivery_id = attributes.delivery_id
    where provisional.role = 'master' and from_master and later.precedence > provisional.precedence
)
select series_id, month, kind, detail, arg_max(delivery_id, precedence) as delivery_id
from (
    select delivery_id, series_id, kind, month, detail, precedence
    from open
    anti join overtaken
        on open.delivery_id = overtaken.delivery_id
        and open.series_id = overtaken.series_id
        and open.kind = overtaken.kind
        and open.month is not distinct from overtaken.month
)
group by all
order by delivery_id, series_id, month, kind, detail
