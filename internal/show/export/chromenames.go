package export

// chromeName adds a space to the names that DevTools takes for Chrome's own events. It fails to load a file in which
// one of those lacks Chrome's arguments, or misreads the event. A test tries every name that DevTools knows.
func chromeName(name string) string {
	switch name {
	case "AbortPostTaskCallback", "CpuProfile", "DOMStats", "FireIdleCallback", "InvalidateLayout", "LayoutShift",
		"MarkDOMContent", "MarkLoad", "Paint", "PaintImage", "PaintTimingVisualizer::Viewport", "ParseAuthorStyleSheet",
		"ParseHTML", "PreloadRenderBlockingStatusChange", "RenderFrameHostImpl::DidCommitSameDocumentNavigation",
		"RequestIdleCallback", "ResourceChangePriority", "ResourceFinish", "ResourceMarkAsCached", "ResourceReceiveResponse",
		"ResourceReceivedData", "ResourceSendRequest", "ResourceWillSendRequest", "RunPostTaskCallback",
		"SchedulePostTaskCallback", "ScheduleStyleRecalculation", "SetLayerTreeId", "SoftNavigationStart",
		"StyleInvalidatorInvalidationTracking", "StyleRecalcInvalidationTracking", "SyntheticNetworkRequest", "TimerFire",
		"TimerInstall", "TracingSessionIdForWorker", "TracingStartedInBrowser", "TracingStartedInPage", "WebSocketCreate",
		"WebSocketDestroy", "WebSocketReceive", "WebSocketReceiveHandshakeResponse", "WebSocketSend",
		"WebSocketSendHandshakeRequest", "firstContentfulPaint", "firstPaint", "largestContentfulPaint::Candidate",
		"process_name", "thread_name":
		return name + " "
	}
	return name
}
