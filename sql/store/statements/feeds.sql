-- What each feed has been like. `decisions` are those of its last delivery.
with files as (
    select
        deliveries.*,
        feed,
        precedence,
        max(last_month) over earlier as reached,
        min(first_month) over earlier as began
    from deliveries
    join in_force(null) using (delivery_id)
    join delivery_feeds() using (delivery_id)
    where feed is not null
    window earlier as (
        partition by feed order by precedence rows between unbounded preceding and 1 preceding
    )
),
ids as (
    select feed, count(*) as n_series, string_agg(series_id, ', ' order by series_id) as ids
    from (
        select feed, series_id from spans join files using (delivery_id)
        union
        select feed, series_id from {attributes} join files using (delivery_id) where from_master
        union
        select feed, portfolio from weights join files using (delivery_id)
        union
        select feed, pair from quotes join files using (delivery_id)
    )
    group by feed
)
select
    feed,
    arg_max(role, precedence) as role,
    arg_max_null(options ->> 'source', precedence) as source,
    arg_max(decisions, precedence) as decisions,
    coalesce(any_value(ids.n_series), 0) as n_series,
    any_value(ids) as ids,
    arg_max(if(first_month <= began, 'full history', 'increments'), precedence)
        filter (last_month > reached) as style,
    max(last_month) as newest_month,
    count(*) as n_deliveries,
    min(received) as first_received,
    max(received) as last_received,
    arg_max(file_name, precedence) as last_file
from files
left join ids using (feed)
group by feed
order by feed
