# yaml-language-server: $schema=./hearthgate.schema.json
# An example, which `hearthgate setup` replaces while this line is here.
# docs/configuration.md has every key.

providers:
  mac:
    type: agent
    base_url: http://127.0.0.1:8788/v1 # `hearthgate agent`; once deployed, your tunnel's hostname

tiers: # tried in this order
  fast: { provider: mac, model: "qwen3:4b" }
  standard: { provider: mac, model: "qwen3:30b" }

reliability:
  token_budget:
    cloud_usd_per_day: 10
  escalation:
    cloud_fallback: # a last tier, premium, skipped until its key is set
      model: anthropic/claude-sonnet-4.6
      api_key_env: OPENROUTER_API_KEY
