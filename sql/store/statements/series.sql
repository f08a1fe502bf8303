-- Each series' role, and its listing where we saw it join: it was still reporting when it first came,
-- in a file that took its feed on by three months at most from where an earlier day had left it.
with appearances as (
    select *, precedence = min(precedence) over (partition by series_id) as is_first
    from spans_in_force($known_at)
),
files as (
    select delivery_id, feed, received, max(last_month) as newest
    from appearances
    left join delivery_feeds() using (delivery_id)
    where role = 'fund'
    group by all
),
continuing as (
    select
        delivery_id,
        max(newest) over (
            partition by feed
            order by received range between unbounded preceding and interval 1 day preceding
        ) as reached
    from files
    qualify date_diff('month', reached, newest) between 1 and 3
),
skipped as (
    select series_id, min(delivery_id) as first_skipped
    from issues
    where kind = 'skipped_series'
    group by series_id
),
mastered as (
    select distinct series_id from {attributes} where from_master
)
select
    series_id,
    if(exists (from mastered), series_id in (from mastered), null) as in_master,
    arg_max(role, precedence) as role,
    max(last_month) filter (
        is_first and last_month >= reached and coalesce(delivery_id <= first_skipped, true)
    ) as observed_listing
from appearances
left join continuing using (delivery_id)
left join skipped using (series_id)
group by series_id
order by series_id
