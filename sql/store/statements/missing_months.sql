-- The months since a feed's first delivery that many of its series lack, though they have later ones.
with delivered as (
    from spans_in_force(null) join delivery_feeds() using (delivery_id) where feed is not null
),
firsts as (
    select feed, arg_min(reached, precedence) as reached
    from (select feed, precedence, max(last_month) as reached from delivered group by all)
    group by feed
),
members as (
    select feed, series_id, min(first_month) as first_month, max(last_month) as last_month, reached
    from delivered
    join firsts using (feed)
    group by all
    having max(last_month) > reached
),
expected as (
    select feed, series_id, last_day(start) as month
    from members, unnest(range(
        date_trunc('month', greatest(first_month, reached + 1)), last_month + 1, interval 1 month
    )) as starts(start)
)
select feed, month
from expected
left join {returns} using (series_id, month)
group by feed, month
having 2 * count(ret) < count(*) or count(*) - count(ret) > greatest(2, count(*) / 10)
order by feed, month
