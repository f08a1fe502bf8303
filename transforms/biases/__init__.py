"""What the universe as a whole hides: survivorship, backfill and attrition."""
