-- The ledger, readings that replace others, and retractions of part of a delivery.
-- `quarantine_notes` has the notes on refused and held files that format 1 kept beside the store.

create table ledger (
    entry_id integer primary key,
    arrival_id integer not null,
    file_name text not null,
    place text,
    content_hash text,
    received date not null,
    written_on date,
    decided_at timestamp,  -- UTC
    decision text not null,
    detail text,
    cause text,
    delivery_id integer,
    role text,
    rules text not null,  -- JSON
    flags text not null,  -- JSON
    reader text,
    was_named boolean not null default false
);

-- A null stands for every series, or every month, of the delivery.
create table partial_retractions (
    delivery_id integer not null,
    series_id text,
    month date,
    retracted_on date not null,
    reason text
);

-- Only a cache, and the one table whose rows are replaced: it spares a night from opening files.
create table signatures (place text not null, signature text not null, content_hash text not null);

alter table deliveries add column arrival_id integer;
alter table deliveries add column continued text;  -- JSON: the ids that unnamed series were given
update deliveries set arrival_id = delivery_id, continued = '{}';

create or replace table attributes as
select attributes.*, role = 'master' as from_master
from attributes
join deliveries using (delivery_id);

create or replace table spans as
select
    delivery_id,
    series_id,
    max(month) as last_month,
    min(month) as first_month,
    count(*)::integer as n_values
from observations
group by delivery_id, series_id;

-- Format 1 knew no places, and did not tell rules from flags.
insert into ledger by name
with stored as (
    select
        1 as stage,
        arrival_id,
        file_name,
        content_hash,
        received,
        ingested_at as decided_at,
        'stored' as decision,
        delivery_id,
        role,
        '{}' as rules,
        options as flags
    from deliveries
),
entries as (
    from stored
    union all by name
    select
        stored.* replace (
            2 as stage, retracted_on::timestamp as decided_at, 'retracted' as decision
        ),
        reason as detail
    from stored
    join retractions using (delivery_id)
    union all by name
    select
        3 as stage,
        coalesce(
            (select max(arrival_id) from stored where stored.content_hash = notes.content_hash),
            (select count(*) from stored)
                + dense_rank() over (order by first_seen, coalesce(content_hash, path))
        ) as arrival_id,
        file_name,
        path as place,
        content_hash,
        first_seen::date as received,
        if(contains(message, ': Held: '), 'held', 'refused') as decision,
        if(contains(message, ': Held: '), 'rewrite', null) as cause,
        message as detail,
        '{}' as rules,
        '{}' as flags
    from quarantine_notes as notes
)
select row_number() over (order by stage, arrival_id, place) as entry_id, * exclude (stage)
from entries;

-- The deliveries that counted on a day (null for now). The greater precedence wins. A file that
-- is read again keeps its day and its arrival's number, and so its precedence.
create or replace macro in_force(known_at) as table
select
    delivery_id,
    role,
    received,
    row_number() over (order by received, arrival_id) as precedence
from deliveries
left join retractions using (delivery_id)
where received <= coalesce(known_at::date, 'infinity'::date)
    and (retracted_on is null or retracted_on > known_at::date)
    and delivery_id in (select max(delivery_id) from deliveries group by arrival_id);

create macro parts_retracted(known_at) as table
from partial_retractions where retracted_on <= coalesce(known_at::date, 'infinity'::date);

create macro observations_in_force(known_at) as table
with parts as (from parts_retracted(known_at))
select *
from observations
join in_force(known_at) using (delivery_id)
anti join (from parts where month is null) as whole_series using (delivery_id, series_id)
anti join (from parts where series_id is null) as whole_months using (delivery_id, month)
anti join parts using (delivery_id, series_id, month);

create macro spans_in_force(known_at) as table
with cut as (select distinct delivery_id from parts_retracted(known_at))
select *
from (
    select delivery_id, series_id, first_month, last_month
    from spans
    anti join cut using (delivery_id)
    union all
    select delivery_id, series_id, min(month), max(month)
    from observations_in_force(known_at)
    semi join cut using (delivery_id)
    group by delivery_id, series_id
)
join in_force(known_at) using (delivery_id);

create macro attributes_in_force(known_at) as table
select *
from attributes
join in_force(known_at) using (delivery_id)
anti join (from parts_retracted(known_at) where month is null) as whole_series
    using (delivery_id, series_id);
