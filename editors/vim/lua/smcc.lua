-- Starts `smcc lsp` for .sha and .aadl files, in Neovim 0.7 and later.

local smcc = {}

---@class smcc.Options
---@field cmd? string[] The server's command line.
---@field on_attach? fun(client: table, buffer: integer)
---@field capabilities? table

---One server serves every buffer, so that it sees unsaved changes to imported files.
---@param config table
---@param buffer integer
local function attach(config, buffer)
  if vim.lsp.start then
    vim.lsp.start(config, {
      bufnr = buffer,
      reuse_client = function(client)
        return client.name == config.name and not (client.is_stopped and client:is_stopped())
      end,
    })
    return
  end
  -- Neovim 0.7 has none of the functions that replace these.
  ---@diagnostic disable: deprecated
  local running = vim.tbl_filter(function(client)
    return client.name == config.name
  end, vim.lsp.get_active_clients())[1]
  local id = running and running.id or vim.lsp.start_client(config)
  ---@diagnostic enable: deprecated
  if id then
    vim.lsp.buf_attach_client(buffer, id)
  end
end

---@param options? smcc.Options Passed on to Neovim's client.
function smcc.setup(options)
  local config = vim.tbl_extend("force", { name = "smcc", cmd = { "smcc", "lsp" } }, options or {})
  vim.api.nvim_create_autocmd("FileType", {
    group = vim.api.nvim_create_augroup("smcc", {}),
    pattern = { "sha", "aadl" },
    callback = function(event)
      if vim.fn.executable(config.cmd[1]) == 0 then
        vim.notify_once("smcc: cannot find `" .. config.cmd[1] .. "`", vim.log.levels.WARN)
      elseif vim.bo[event.buf].buftype == "" then
        attach(config, event.buf)
      end
    end,
  })
end

return smcc
