{#
    What the spellings of a query have in common under `queries.fold`. The characters come from
    elaal.policy.spellings, whose `Folding` takes the same steps, and never from a user's text.
#}
{% macro folded(query) -%}
    {%- set dropped = setting('fold_dropped') -%}
    {%- if not dropped -%}
        {{ query }}
    {%- else -%}
        {%- set old, new = raw_text(setting('fold_old')), raw_text(setting('fold_new')) -%}
        {#- `translate` is slow, and has nothing to do for a query in ASCII. -#}
        {%- set mapped -%}
            if(bit_length({{ query }}) = 8 * length({{ query }}), {{ query }}, translate({{ query }}, {{ old }}, {{ new }}))
        {%- endset -%}
        {%- set spaced = replace_all(replace_all(mapped, dropped, ''), ' +', ' ') -%}
        coalesce(nullif(trim({{ spaced }}), ''), {{ query }})
    {%- endif -%}
{%- endmacro %}
