-- Every quote that counts, the preferred first. Within a feed the newest file wins. Sources fix
-- their rates at different hours, so a later feed never displaces an earlier one: it would restate
-- every month. Of two that began on one day, the one with the larger file comes first.
with given as (
    select *
    from quotes_in_force($known_at)
    join (select delivery_id, file_name from deliveries) using (delivery_id)
    left join delivery_feeds() using (delivery_id)
    where delivery_id is distinct from $without::integer
    qualify precedence = max(precedence) over (partition by feed, file_name, pair, month)
),
sources as (
    select
        feed,
        min(counting.received) as began,
        arg_min(n_values, precedence) as size,
        min(precedence) as turn
    from in_force($known_at) as counting
    join deliveries using (delivery_id)
    left join delivery_feeds() using (delivery_id)
    group by feed
)
select
    pair, month, date, rate, given.feed, delivery_id, file_name,
    precedence < max(precedence) over (partition by given.feed, pair, month) as is_replaced
from given
join sources on sources.feed is not distinct from given.feed
qualify precedence = max(precedence) over (partition by given.feed, pair, month, rate)
order by is_replaced, began, size desc, turn, pair, month, precedence desc
