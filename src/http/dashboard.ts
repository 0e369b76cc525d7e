import { Hono } from "hono";

export const dashboardRoutes = new Hono();
