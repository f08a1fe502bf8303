-- The feed of each file. The entries of earlier formats get theirs when a run first opens the store.

alter table ledger add column feed text;

-- A delivery's feed is the one that its file was last given.
create macro delivery_feeds() as table
select delivery_id, arg_max(feed, entry_id) as feed
from ledger
where decision in ('stored', 'unchanged')
group by delivery_id;

-- The series of each delivery that counts: those with returns, or those that a master describes.
create macro members_in_force(of_role) as table
select delivery_id, series_id, first_month, last_month
from spans_in_force(null)
where role = of_role
union all
select distinct delivery_id, series_id, null, null
from attributes
where of_role = 'master' and delivery_id in (select delivery_id from in_force(null) where role = 'master');
