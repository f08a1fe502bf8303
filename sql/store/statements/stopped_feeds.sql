-- The feeds that brought new months for several funds, all of which now end over three months before
-- the newest fund does.
with spans as (
    select series_id, feed, received, last_month, max(last_month) over (partition by series_id) as ends
    from spans_in_force(null)
    left join delivery_feeds() using (delivery_id)
    where role = 'fund'
),
days as (
    select feed, received, max(last_month) as newest from spans group by all
),
recurring as (
    select feed, max(newest) as newest from days group by feed having count(distinct newest) > 1
)
select feed, newest as month
from spans
join recurring using (feed)
where last_month = newest
group by feed, newest
having count(distinct series_id) >= 3 and date_diff('month', max(ends), (select max(newest) from days)) > 3
order by feed
