-- Each series' role, and its listing where we saw it join: it first came in a file that also
-- brought newer months of funds that we already had.
with appearances as (
    select
        *,
        max(last_month) over (
            partition by series_id
            order by precedence rows between unbounded preceding and 1 preceding
        ) as known_until
    from spans
    join in_force($known_at) using (delivery_id)
),
continuing as (
    select distinct delivery_id from appearances where role = 'fund' and last_month > known_until
),
mastered as (
    select distinct series_id
    from attributes
    join in_force($known_at) using (delivery_id)
    where role = 'master'
)
select
    series_id,
    if(exists (from mastered), series_id in (from mastered), null) as in_master,
    arg_max(role, precedence) as role,
    max(last_month) filter (
        known_until is null and delivery_id in (from continuing)
    ) as observed_listing
from appearances
group by series_id
order by series_id
