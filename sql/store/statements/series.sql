-- Each series' role, and its listing where we saw it join: it first came in a file that also
-- brought newer months of funds that we had had since an earlier day.
with appearances as (
    select
        *,
        precedence = min(precedence) over (partition by series_id) as is_first,
        max(last_month) over (
            partition by series_id
            order by received range between unbounded preceding and interval 1 day preceding
        ) as known_until
    from spans_in_force($known_at)
),
continuing as (
    select distinct delivery_id from appearances where role = 'fund' and last_month > known_until
),
mastered as (
    select distinct series_id from {attributes} where from_master
)
select
    series_id,
    if(exists (from mastered), series_id in (from mastered), null) as in_master,
    arg_max(role, precedence) as role,
    max(last_month) filter (is_first and delivery_id in (from continuing)) as observed_listing
from appearances
group by series_id
order by series_id
