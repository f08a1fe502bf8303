-- The newest delivery that has weights for a portfolio and a date gives that date's whole set, and the
-- newest that has a flow for a holding and a date gives that flow.
with given as (
    select *, if(weight is null, 'flow', 'set') as kind
    from weights_in_force($known_at)
),
files as (
    select delivery_id, portfolio, precedence, file_name, feed, content_hash, list(distinct date) as dates
    from weights
    join in_force($known_at) using (delivery_id)
    join deliveries using (delivery_id)
    left join delivery_feeds() using (delivery_id)
    group by all
),
-- A new version of a file repeats some of its dates, and from its own first date takes its place.
versions as (
    select old.delivery_id, portfolio, new.delivery_id as successor, list_min(new.dates) as since
    from files as old
    join files as new using (portfolio, file_name)
    where new.precedence > old.precedence and new.content_hash <> old.content_hash
        and new.feed is not distinct from old.feed and list_has_any(new.dates, old.dates)
),
kept as (
    from given
    where not exists (
        from versions
        where versions.delivery_id = given.delivery_id and versions.portfolio = given.portfolio
            and given.date >= since
            -- What it repeats stays, to count again if the new version's row is retracted.
            and not exists (
                from weights as later
                where later.delivery_id = successor and later.portfolio = given.portfolio
                    and later.date = given.date and (later.weight is null) = (kind = 'flow')
                    and (kind = 'set' or later.series_id is not distinct from given.series_id)
            )
    )
)
select portfolio, date, series_id, weight, value, flow, amount_currency, delivery_id, file_name
from kept
join (select delivery_id, file_name from deliveries) using (delivery_id)
qualify precedence = max(precedence) over (
    partition by portfolio, date, kind, if(kind = 'flow', series_id, null)
)
order by portfolio, date, series_id nulls last, kind desc, amount_currency
