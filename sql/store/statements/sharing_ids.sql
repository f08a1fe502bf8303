-- The last delivery of each feed that has most of the series in `incoming`, the most up to date first.
select arg_max(delivery_id, precedence) as delivery_id
from members_in_force($role) as members
semi join incoming using (series_id)
join in_force(null) using (delivery_id)
join delivery_feeds() using (delivery_id)
join deliveries using (delivery_id)
where feed is not null and arrival_id <> $arrival_id
group by feed
having 2 * count(distinct series_id) > (select count(*) from incoming)
order by max(members.last_month) desc, max(precedence) desc
