-- Where each series first came from. Retracted and later deliveries count, so that no row changes.
select
    series_id,
    arg_min_null(nullif(options ->> 'source', ''), delivery_id) as source,
    min(delivery_id) as first_delivery
from spans
join deliveries using (delivery_id)
group by series_id
order by series_id
