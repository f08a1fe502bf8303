-- The newest alias for each header and id. In `continued`, a tab parts the two.
with pairs as (
    select
        unnest(map_entries(continued::json::map(text, text)), recursive := true),
        counting.role,
        precedence
    from deliveries
    join in_force(null) as counting using (delivery_id)
    where delivery_id = coalesce($delivery_id::integer, delivery_id)
)
select
    split_part(key, chr(9), 1) as id_column,
    key[strpos(key, chr(9)) + 1:] as file_id,
    arg_max(value, precedence) as stored_id,
    role = 'master' as from_master
from pairs
where contains(key, chr(9))
group by key, from_master
order by max(precedence), key
