select
    *,
    decision in ('held', 'refused')
        and entry_id = max(entry_id) over (partition by place) as needs_attention,
    cause as code
from ledger
order by entry_id
