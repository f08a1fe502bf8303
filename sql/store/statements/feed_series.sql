-- The series of a feed, as its deliveries up to a day had them, leaving out one file.
with own as (
    select delivery_id, file_name, precedence
    from in_force(null) as counting
    join delivery_feeds() using (delivery_id)
    join deliveries using (delivery_id)
    where feed = $feed and counting.received <= $day and arrival_id <> $arrival_id
)
select
    series_id,
    min(first_month) as first_month,
    max(last_month) as last_month,
    arg_max(if(is_unbroken, first_month, last_month), (last_month, delivery_id)) as last_sent_from,
    count(*) as n_deliveries,
    (select count(*) from own) as n_of_feed,
    (select arg_max(file_name, precedence) from own) as last_file
from members_in_force($role)
semi join own using (delivery_id)
left join (
    select delivery_id, series_id, n_values > date_diff('month', first_month, last_month) as is_unbroken
    from spans
) using (delivery_id, series_id)
group by series_id
