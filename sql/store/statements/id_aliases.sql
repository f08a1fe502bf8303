-- The aliases of each header and id, which a tab parts in `continued`. The best comes last: the
-- newest of those that the feed itself has used.
with pairs as (
    select
        unnest(map_entries(continued::json::map(text, text)), recursive := true),
        counting.role,
        precedence,
        feed
    from deliveries
    left join delivery_feeds() using (delivery_id)
    join in_force(null) as counting using (delivery_id)
    where delivery_id = coalesce($delivery_id::integer, delivery_id)
)
select
    split_part(key, chr(9), 1) as id_column,
    key[strpos(key, chr(9)) + 1:] as file_id,
    value as stored_id,
    role = 'master' as from_master
from pairs
where contains(key, chr(9))
group by key, value, from_master
order by bool_or(feed is not distinct from $feed), max(precedence), key, value
