"""What the mirror remembers of another Gridpost's ledger."""

import django.contrib.postgres.fields
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("oasis", "0003_upstream_redirected_to"),
    ]

    operations = [
        migrations.AddField(
            model_name="upstream",
            name="has_feed",
            field=models.BooleanField(
                help_text="Whether it has Gridpost's ledger feed. Empty until it is asked.", null=True
            ),
        ),
        migrations.AddField(
            model_name="upstream",
            name="token",
            field=models.TextField(
                blank=True, db_default="", default="", help_text="For a Gridpost's private reports."
            ),
        ),
        migrations.CreateModel(
            name="Following",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "reports",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(),
                        default=list,
                        help_text="Empty for all, as the markets and nodes are.",
                        size=None,
                    ),
                ),
                (
                    "markets",
                    django.contrib.postgres.fields.ArrayField(base_field=models.TextField(), default=list, size=None),
                ),
                (
                    "nodes",
                    django.contrib.postgres.fields.ArrayField(base_field=models.TextField(), default=list, size=None),
                ),
                ("since", models.DateField(help_text="The first trade date.")),
                ("after", models.BigIntegerField(default=0, help_text="The last entry read from the feed.")),
                ("next_look_at", models.DateTimeField()),
                ("failures", models.IntegerField(default=0, help_text="Since the feed last answered.")),
                ("error", models.TextField(blank=True)),
                (
                    "upstream",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="followings", to="oasis.upstream"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="SourceDate",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("report", models.TextField()),
                ("market", models.TextField(blank=True)),
                ("trade_date", models.DateField(null=True)),
                (
                    "nodes",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(), default=list, help_text="Empty for all nodes.", size=None
                    ),
                ),
                (
                    "position",
                    models.BigIntegerField(
                        default=0, help_text="It is a copy up to this entry of the source's ledger."
                    ),
                ),
                ("due_at", models.DateTimeField(help_text="When to bring it up to date. Empty if it is.", null=True)),
                (
                    "is_in_doubt",
                    models.BooleanField(
                        default=False, help_text="Every entry is to be checked, and not only new ones."
                    ),
                ),
                ("failures", models.IntegerField(default=0)),
                ("error", models.TextField(blank=True)),
                (
                    "upstream",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="dates",
                        to="oasis.upstream",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="CopiedEntry",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("sequence", models.BigIntegerField()),
                (
                    "published_at",
                    models.DateTimeField(help_text="With the sequence number, this names the source's entry."),
                ),
                ("owners", django.contrib.postgres.fields.ArrayField(base_field=models.TextField(), size=None)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("known_since", models.DateTimeField(help_text="As it was submitted here.")),
                (
                    "submissions",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.BigIntegerField(),
                        help_text="Those whose publications may hold its rows.",
                        size=None,
                    ),
                ),
                (
                    "date",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="entries", to="oasis.sourcedate"
                    ),
                ),
            ],
        ),
        migrations.AddIndex(
            model_name="sourcedate",
            index=models.Index(fields=["report", "trade_date"], name="source_date_by_date"),
        ),
        migrations.AddIndex(
            model_name="sourcedate",
            index=models.Index(
                condition=models.Q(("due_at__isnull", False)), fields=["due_at"], name="source_date_due"
            ),
        ),
    ]
